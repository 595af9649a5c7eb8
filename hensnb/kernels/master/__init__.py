"""Branch and cut on the matches alone: a master problem whose rows are minimum cuts."""
