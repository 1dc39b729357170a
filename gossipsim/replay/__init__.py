"""Recording a trial on the actor engine, for the replay and the trace."""
