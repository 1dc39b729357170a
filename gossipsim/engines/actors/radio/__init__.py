"""The actors with a radio: the shared channel, the nodes' queues, and their batteries."""
