"""Stream tables as people write them: file -> sheets -> tables -> entries -> Problem."""
