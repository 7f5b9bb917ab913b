from .._spec import Spec


class Loop(Spec):
    pass
