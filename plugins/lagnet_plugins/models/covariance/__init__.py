"""Links read from the covariance within a sample."""
