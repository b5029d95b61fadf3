"""The design studies: decisions that hold for a period or longer, one subpackage each."""
