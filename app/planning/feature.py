from app.feature import Feature

FEATURE = Feature()
