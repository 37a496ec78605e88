"""From file to file in bounded memory: a shard of series at a time, with checkpoints."""
