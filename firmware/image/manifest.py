# ruff: noqa: F821
"""What the image freezes. MicroPython's build runs this file, and supplies its functions."""

include("$(PORT_DIR)/boards/manifest.py")
package("precord_fw", base_path="..")
package("precord_shared", base_path="../../shared")
