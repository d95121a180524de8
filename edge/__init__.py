"""Run it: settings, the control cycle, the service, its journal, drills and the command line."""
