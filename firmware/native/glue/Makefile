# One native module: make NAME=qrs ARCH=x64 MPY_DIR=... (python -m tools.kernels.native makes all)
MOD = precord_c_$(NAME)
SRC = native_module.c
BUILD = build-$(ARCH)-$(NAME)
CFLAGS_EXTRA = -O2 -ffreestanding -DKERNEL=precord_$(NAME) -DKERNEL_SOURCE='"../$(NAME).c"'

include $(MPY_DIR)/py/dynruntime.mk
