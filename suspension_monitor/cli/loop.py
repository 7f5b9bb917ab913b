def loop() -> None:
    raise NotImplementedError
