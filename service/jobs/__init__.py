"""Jobs: the manager records one in the store and queues it; a runner claims it and has a worker solve it."""
