"""The planning stages: typed functions that know nothing of files or Prefect."""
