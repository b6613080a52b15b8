from pydantic import PositiveFloat, PositiveInt

from app.core.settings import EnvSettings


class PlanningSettings(EnvSettings):
    max_trials: PositiveInt = 100_000
    max_search_time_s: PositiveFloat = 3600
    #: A simulation that runs for longer than this fails.
    max_simulation_time_s: PositiveFloat = 6 * 3600
