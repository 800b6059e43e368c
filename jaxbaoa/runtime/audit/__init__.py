"""What can be learnt about a user's own code before it runs, by tracing it on stand-in inputs."""
