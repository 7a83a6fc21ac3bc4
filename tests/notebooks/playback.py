"""Let nbval compare the outputs of a chapter that has already been executed."""

from fracmodels._book._source import code_cells


class Playback:
    """What nbval asks of a kernel, answered from an executed notebook."""

    def __init__(self, executed):
        self._cells = iter(code_cells(executed))

    def execute_cell_input(self, source, allow_stdin):
        # In order, passing over any that nbval skips.
        cell = next((cell for cell in self._cells if cell.source == source), None)
        assert cell is not None, "the chapter has no such cell: run `python3 run.py refresh`"
        messages = [(output.output_type, output) for output in cell.outputs]
        self._messages = iter([*messages, ("status", {"execution_state": "idle"})])

    def get_message(self, stream, timeout):
        kind, content = next(self._messages)
        return {"msg_type": kind, "content": content, "parent_header": {}}

    def await_reply(self, msg_id, timeout):
        pass

    def is_alive(self):
        return True

    def stop(self):
        pass
