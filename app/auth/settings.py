import re

from pydantic import Field, SecretStr, field_validator

from app.core.settings import EnvSettings


class AuthSettings(EnvSettings):
    #: An admin key, stored at start-up if the database has never had a key.
    first_key: SecretStr | None = None
    login_hours: float = Field(12, gt=0, le=24 * 365)

    @field_validator("first_key")
    @classmethod
    def _check_first_key(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not re.fullmatch(r"[!-~]{20,200}", key.get_secret_value()):
            raise ValueError(
                "should be 20 to 200 ASCII characters with no space;"
                " `openssl rand -hex 32` makes a good one"
            )
        return key
