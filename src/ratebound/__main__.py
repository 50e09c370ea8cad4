from ratebound.cli import main

main()
