"""A table's file, sent as it is or in a form."""

from email import message_from_bytes, policy

from solvers.assessment.tables import TableOptions, read_table
from solvers.errors import InputError


def tabulate(body: bytes, content_type: str, options: TableOptions) -> bytes:
    is_form = content_type.lower().startswith("multipart/form-data") and body.startswith(b"--")
    return read_table(_file_in(body, content_type) if is_form else body, options).model_dump_json().encode()


def _file_in(form: bytes, content_type: str) -> bytes:
    head = f"Content-Type: {content_type}\r\n\r\n".encode("latin-1")
    parts = list(message_from_bytes(head + form, policy=policy.HTTP).iter_parts())
    if len(parts) != 1 or not isinstance(data := parts[0].get_payload(decode=True), bytes):
        raise InputError(
            "",
            f"The form upload holds {len(parts)} fields. Send one file and nothing else, with options "
            "such as `sheet` in the query; or send its bytes as the body (curl --data-binary @FILE).",
        )
    return data
