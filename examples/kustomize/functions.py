import mpmath


def square_root(number: int) -> str:
    with mpmath.workdps(30):
        return str(mpmath.sqrt(number))
