"""Goes from a supply and LEDs, or from a panel's rails, to a parts list and a board file."""

from backlightctl.design import alternatives, lm3492, tps9239x, tps65149
from backlightctl.design.request import BacklightRequest, BiasRequest, Request
from backlightctl.design.result import Design, Impossible

__all__ = ["BacklightRequest", "BiasRequest", "Design", "Impossible", "Request", "design"]

_BACKLIGHTS = {kind: module for module in (tps9239x, lm3492) for kind in module.KINDS}


def design(request: Request) -> Design:
    """Raises Impossible, with the limits that the request breaks and what would fit."""
    if isinstance(request, BiasRequest):
        return tps65149.design(request)
    procedure = _BACKLIGHTS[request.chip.kind]
    try:
        result: Design = procedure.design(request)
    except Impossible as error:
        offers = alternatives.would_fit(request, procedure.BOOST_CHOICES_HZ, _fits)
        raise Impossible(
            error.limits, offers or [f"{procedure.EXAMPLE}, and no other option"]
        ) from None
    return result


def _fits(request: BacklightRequest) -> bool:
    try:
        _BACKLIGHTS[request.chip.kind].design(request)
    except Impossible:
        return False
    return True
