"""Mapping solves over local processes or Dask."""
