#!/bin/sh
# Builds MicroPython with ulab, the C kernels and the frozen firmware.
#
#     . ~/esp-idf/export.sh
#     firmware/image/build.sh ESP32_GENERIC ~/precord-build
#
# The board is ESP32_GENERIC, ESP32_GENERIC_S3 or ESP32_GENERIC_C3. This recipe has never been
# run: see docs/build.md for what has been checked.
set -eu

MICROPYTHON_TAG=v1.29.0
ULAB_TAG=6.12.1

board=${1:?give a board, such as ESP32_GENERIC}
mkdir -p "${2:?give a folder to build in}"
work=$(cd "$2" && pwd)
here=$(cd "$(dirname "$0")" && pwd)
: "${IDF_PATH:?run export.sh of ESP-IDF first}"

fetch() {
    [ -d "$work/$1" ] || git clone --depth 1 --branch "$3" "$2" "$work/$1"
}
fetch micropython https://github.com/micropython/micropython $MICROPYTHON_TAG
fetch ulab https://github.com/v923z/micropython-ulab $ULAB_TAG

port=$work/micropython/ports/esp32
make -C "$work/micropython/mpy-cross"
make -C "$port" BOARD="$board" submodules
ULAB_DIR=$work/ulab make -C "$port" BOARD="$board" \
    USER_C_MODULES="$here/micropython.cmake" FROZEN_MANIFEST="$here/manifest.py"

echo "Now: precord flash --board NAME --image $port/build-$board/firmware.bin"
