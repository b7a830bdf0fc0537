"""Maps the console's options onto the fields of a TPS9239x or LP886x."""

from backlight.control.options import SWITCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from backlight.chips.tps9239x import TPS92391
    from backlight.control.options import Kinds, Value

# Option: field, and the word for each code.
_WORDS = {
    "dither": ("dither_select", ("0", "1", "2", "3", "4")),
    "slope_smooth": ("adv_slope_enable", SWITCH),
    "spread": ("spread_range", ("3.3%", "4.3%", "5.3%", "7.2%")),
    "spread_rate": ("spread_mod_freq", ("200hz", "500hz", "800hz", "1200hz")),
    "spread_random": ("spread_pseudo_en", SWITCH),
    "ground_detect": ("en_led_gnd_detect", SWITCH),
}
SLOPES = ("0ms", "1ms", "2ms", "50ms", "100ms", "200ms", "300ms", "500ms")

KINDS: "Kinds" = {"current": "mA", "slope": SLOPES, "short_detect": SWITCH, "interrupts": SWITCH}
for _key in _WORDS:
    KINDS[_key] = _WORDS[_key][1]


def read(chip: "TPS92391", key: str) -> "Value":
    if key == "current":
        return round(chip.staged("led_current") * chip.full_scale_ma() / 409.5)
    if key == "short_detect":
        return SWITCH[not chip.staged("short_disable")]
    if key == "interrupts":
        return SWITCH[chip.shadow[6] >> 7 & 1]
    field, words = _WORDS[key]
    return words[chip.staged(field)]


def stage(chip: "TPS92391", key: str, value: "Value") -> int:
    """Returns the register that must now be written."""
    if isinstance(value, int):
        return chip.stage("led_current", chip.current_code(value / 10))
    if key == "short_detect":
        return chip.stage("short_disable", 0 if value == "on" else (1 << chip.CHANNELS) - 1)
    if key == "interrupts":
        return chip.stage_interrupt("global", value == "on")
    field, words = _WORDS[key]
    return chip.stage(field, words.index(value))
