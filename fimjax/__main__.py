from fimjax.cli import main

raise SystemExit(main())
