"""Work for the app's worker processes, in a module that is quick for them to import."""

import os
import time


def endless(progress):
    while True:
        progress(0.5)
        time.sleep(0.01)


def dying(_progress):
    os._exit(9)
