"""Why a study ends without a design."""

from fmsplan.data.errors import Fault, InputError


class NoDesign(InputError):
    """The case is proven to allow no design. Each cause names a demand or a capacity."""

    @classmethod
    def because(cls, *causes: str) -> "NoDesign":
        return cls(Fault("no feasible design", None, None, cause) for cause in causes)
