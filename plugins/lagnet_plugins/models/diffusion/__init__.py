"""The exact model of diffusive coupling with one delay on an undirected network. Time is in samples."""
