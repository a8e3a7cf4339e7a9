"""Many calls of one function: the runner, its journal, local processes and Dask. Private."""
