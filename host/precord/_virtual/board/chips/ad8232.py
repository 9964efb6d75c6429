"""AD8232: an analog output and two lead-off pins. A negative sample stands for a lead off."""

import machine
import world


def attach(wiring: dict, board: dict, playback: object) -> None:
    def lead_off() -> int:
        return int(playback.now() < 0 or world.failing("lead_off"))

    def output() -> int:
        counts = playback.now()
        return 4095 if counts < 0 or world.failing("lead_off") else counts

    machine.voltages[wiring["output"]] = output
    machine.inputs[wiring["lo_plus"]] = lead_off
    machine.inputs[wiring["lo_minus"]] = int
