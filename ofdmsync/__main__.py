from ofdmsync.cli import main

main()
