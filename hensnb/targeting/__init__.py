"""From a stream table to utility loads, pinches and an instance."""
