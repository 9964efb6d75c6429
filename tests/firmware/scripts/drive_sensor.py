"""Runs one driver against its chip's model, on either interpreter, and prints what it gave.

The argument is a world.json with a "drive" entry: the driver's `name`, and `steps`, each a number
of microseconds to sleep, negative to stall, before the sensor is read dry.
"""

import json
import sys
from array import array

with open(sys.argv[1]) as file:
    sys.path[:0] = json.load(file)["path"]

import world

sys.modules["time"] = __import__("board_time")
__import__("chips").attach_all()


def drive(name, steps, most=250, wake=True):
    board = world.config["board"]
    module = __import__("precord_fw.drivers." + name, None, None, ("Driver",))
    try:
        sensor = module.Driver(board["sensors"][name], board)
    except OSError as error:
        return {"absent": str(error)}
    channels = sensor.stream.channels
    target = array("h", bytes(2 * most * channels))
    if wake:
        sensor.wake()
    sensor.start()
    began_us, running, reads = world.now_us, True, []
    for step_us in steps:
        if step_us < 0:
            world.stall(-step_us)
        world.sleep(max(step_us, 0))
        try:
            if not running:
                sensor.start()
                running = True
                reads.append(["restart", world.now_us - began_us])
            while True:
                count = sensor.read(target, most)
                if not count:
                    break
                kind = "off" if sensor.lead_off else "on"
                reads.append(
                    ["lost", -count] if count < 0 else [kind, list(target[: count * channels])]
                )
        except OSError:
            running = False
            reads.append(["error", world.now_us - began_us])
            try:
                sensor.stop()
            except OSError:
                pass
    return {
        "stream": sensor.stream.__dict__,
        "reads": reads,
        "overflows": sensor.overflows,
        "late_max_us": sensor.late_max_us,
    }


def battery():
    from precord_fw.drivers.battery import Battery

    return Battery(world.config["board"]["battery"]).millivolts()


def sdcard():
    from precord_fw.drivers.sdcard import mount

    board = world.config["board"]
    try:
        path = mount(board["sd"], board) + "/note.txt"
    except OSError as error:
        return {"absent": str(error)}
    with open(path, "a") as file:
        file.write("kept")
    with open(path) as file:
        return {"text": file.read()}


job = world.config["drive"]
other = {"battery": battery, "sdcard": sdcard}.get(job["name"])
print(json.dumps(other() if other else drive(**job)))
