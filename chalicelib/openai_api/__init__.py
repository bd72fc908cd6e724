"""OpenAI's Images API, as a thin layer over the engine. Only its routes load at a cold start."""
