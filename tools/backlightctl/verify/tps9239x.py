"""What is assumed of the TPS92391 and its siblings."""

from backlightctl.verify import tps9239x_judges as judges
from backlightctl.verify.assumption import Assumption, Group, Step, needs_own_en

_STEPS = (
    Step("latency", "timing a write, and the answer to INT"),
    Step("start", "timing the start"),
    Step("reset", "finding the EN low that resets it"),
    Step("registers", "writing registers and reading them back"),
    Step("lowest", "walking down to the lowest levels"),
    Step("sloper", "following the sloper"),
    Step("pwm_pin", "trying the PWM pin"),
    Step(
        "glow",
        "showing the lowest level for 3 s",
        prepare="Shade the LEDs, and watch them: they will show their lowest level for 3 s.",
        question="Did they glow steadily, between two dark spells?",
    ),
    Step(
        "open_string",
        "waiting up to 15 s for the chip to find it",
        prepare="Open one LED string, by a switch or an insulated jumper: it is at tens of volts.",
        put_back="Close the string again.",
        obstacle=needs_own_en,
    ),
    Step(
        "dip",
        "lower VIN now, count to three, and raise it again",
        prepare="Be ready to lower VIN, with VDD left on, until the light goes out. You get 20 s.",
        put_back="Set VIN as it was.",
        obstacle=lambda spec: "PWM is strapped high" if spec.get("pwm_is_high") else None,
    ),
)

_ASSUMPTIONS = (
    Assumption(
        "byte_order", "Values are sent low byte first (reported)", "", "start", judges.byte_order
    ),
    Assumption(
        "answer_time", "The chip answers within 250 ms of EN", "", "start", judges.answer_time
    ),
    Assumption(
        "answers_first",
        "It answers on I2C before it lights, so an old brightness can be replaced in time",
        "Reset the Pico at 100 % with 10 % stored: there must be no flash",
        "start",
        judges.answers_first,
    ),
    Assumption("reset_time", "Holding EN low for 450 ms resets it", "", "reset", judges.reset_time),
    Assumption(
        "read_back",
        "The configuration registers read back as written",
        "",
        "registers",
        judges.read_back,
    ),
    Assumption(
        "lowest_levels",
        "At the lowest level, neither the duty nor the current is zero, with or without dither",
        "Only the mode that MODE selects is measured, and hybrid is the least certain",
        "lowest",
        judges.lowest_levels,
    ),
    Assumption("glow", "The LEDs glow at the lowest level", "", "glow", judges.glow),
    Assumption(
        "diagnostics",
        "PWM_OUTPUT_STATUS times LED_CURRENT_STATUS is within an eighth of the level, in every "
        "mode but Direct PWM",
        "",
        "sloper",
        judges.diagnostics,
    ),
    Assumption(
        "slope_time", "A slope takes its stated time, within 10 %", "", "sloper", judges.slope_time
    ),
    Assumption(
        "slope_shape",
        "The sloper is linear in light, which matters only when a change interrupts it",
        "",
        "sloper",
        judges.slope_shape,
    ),
    Assumption(
        "direct_pwm",
        "Direct PWM mode ignores the brightness register (reported)",
        "This is measured only with 7.87k on MODE",
        "pwm_pin",
        judges.direct_pwm,
    ),
    Assumption(
        "low_pwm",
        "A steady low on PWM reads as 0, despite the input's hysteresis",
        "With no I2C: `set 0.01`, then `set 0`, and look",
        "pwm_pin",
        judges.low_pwm,
    ),
    Assumption(
        "write_time",
        "A level is written within 4 ms, as 250 fade steps a second need",
        "",
        "latency",
        judges.write_time,
    ),
    Assumption(
        "int_latency",
        "The status registers are read within 5 ms of INT's fall",
        "",
        "latency",
        judges.int_latency,
    ),
    Assumption(
        "open_found",
        "An open string is found within 10 s (reported)",
        "",
        "open_string",
        judges.open_found,
    ),
    Assumption(
        "int_latched", "INT stays low until it is cleared", "", "open_string", judges.int_latched
    ),
    Assumption(
        "tied_outputs",
        "An open string on tied outputs sets the fault bit of each",
        "",
        "open_string",
        judges.tied_outputs,
    ),
    Assumption(
        "strings_forgotten",
        "After EN has been low for 450 ms, it tries a failed string again",
        "",
        "open_string",
        judges.strings_forgotten,
    ),
    Assumption(
        "sets_again",
        "A supply or boost fault that is cleared comes back while its cause lasts",
        "Only `vin_uvlo` is tried",
        "dip",
        judges.sets_again,
    ),
    Assumption(
        "restart_needs_level",
        "A restart after a fault needs a brightness above 0 (reported)",
        "",
        "dip",
        judges.restart_needs_level,
    ),
    Assumption(
        "restart_skips_sloper",
        "A restart after a fault skips the sloper (reported)",
        "",
        "dip",
        judges.restart_skips_sloper,
    ),
    Assumption(
        "tps92390",
        "The TPS92390 is like the LP8864: four outputs, 0x3A or 0x3B (reported), and 200 mA. "
        "Most of its datasheet was not available",
        "`selftest`; measure a string against `info`",
    ),
    Assumption(
        "lp8866",
        "The LP8866 is like the TPS92391 (reported). Its datasheet was not available",
        "`selftest`; measure a string against `info`",
    ),
    Assumption(
        "s_variants",
        "The LP8864S and LP8866S have the registers of the LP8864 and LP8866 (reported). Their "
        "addresses, straps, ISET equation and 200 mA are taken to be the same too. Their "
        "datasheets were not available, and the rated current may be lower",
        "Read the part's datasheet; `selftest`; measure a string against `info`",
    ),
    Assumption(
        "boost_code",
        "With a three-resistor FB divider, the boost code scales as equation 7 does",
        "Measure VOUT against `info`",
    ),
    Assumption(
        "shorted_iset",
        "With ISET shorted, LED_CURRENT and its diagnostic show a quarter of what was written, "
        "though the datasheet's fault table says 0x3FF. A code of 0xFFF then stands for 280 mA",
        "Set half current, short ISET, read `reg 0x02` and `reg 0x1A`, and measure a string",
    ),
    Assumption(
        "slow_int",
        "An open string takes over 150 ms to raise INT, which a board with no I2C relies on",
        "",
        "open_string",
        judges.slow_int,
    ),
    Assumption(
        "sync_clock",
        "The RP2040's PWM is a good enough clock for BST_SYNC",
        "With `sync` on a GPIO, scope SW; `faults` must show no `bst_sync`",
    ),
    Assumption(
        "zero_bits",
        "Reserved bits read 0, except bit 11 of 0x1E, and so do the bits that clear a fault. "
        "`decode` uses this to spot swapped bytes",
        "With a fault active, give the output of `reg` to `decode`: it must print no warning",
    ),
    Assumption(
        "retention",
        "It keeps its registers until VDD is under 2 V. Only the simulator relies on this",
        "Lower VDD in steps, and watch `log` for `config_lost`",
    ),
)

GROUP = Group(
    "tps9239x",
    "TPS92391, TPS92390, LP8864, LP8866",
    _ASSUMPTIONS,
    types=("TPS92391", "TPS92390", "LP8864", "LP8866"),
    steps=_STEPS,
    measured_despite=("no_response", "strap_mismatch", "config_lost", "wrong_output"),
    cannot_measure=lambda spec: None if "address" in spec else "the chip has no I2C on this board",
)
