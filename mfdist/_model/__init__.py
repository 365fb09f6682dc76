"""Problems written as NumPy-style expressions over named variables."""

from mfdist._model.model import Model as Model
