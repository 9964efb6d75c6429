"""Answers a file of cases (see tools/kernels) with whichever form of a kernel the board would load.

Arguments: the kernel, the cases' file, the answers' file, and a folder that may hold its C module.
"""

import struct
import sys

from precord_fw import kernels

name, questions, answers, folder = sys.argv[1:]
sys.path.append(folder)
run = kernels.load(name)
with open(questions, "rb") as source, open(answers, "wb") as target:
    while head := source.read(16):
        *sizes, count = struct.unpack("<4i", head)
        buffers = [bytearray(source.read(size)) for size in sizes]
        target.write(struct.pack("<i", run(buffers[0], buffers[1], buffers[2], count)))
        for buffer in buffers:
            target.write(buffer)
print("c" if "precord_c_" + name in sys.modules else "viper")
