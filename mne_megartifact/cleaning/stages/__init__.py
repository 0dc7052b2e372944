"""The temporal models, which know nothing of conditions: tones and the heartbeat."""
