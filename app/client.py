"""The client, under the name that programs written for release 0.1.0 import."""

from poolwise_client.client import *  # noqa: F403
