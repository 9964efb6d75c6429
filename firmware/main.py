from precord_fw.app import main

main()
