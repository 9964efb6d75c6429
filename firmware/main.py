from precord_fw import modules

modules.packing(True)
modules.load("app").main()
