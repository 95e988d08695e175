"""The mathematics behind the methods and estimators."""
