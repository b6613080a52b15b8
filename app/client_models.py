"""The client's types, under the name that programs written for release 0.1.0 import."""

from poolwise_client.models import *  # noqa: F403
