"""Drop a file on an X11 window as a file manager would (the XDND protocol). Usage: drag_source.py WINDOW FILE"""

import ctypes
import sys
from ctypes import c_char_p, c_int, c_long, c_ulong, c_void_p
from pathlib import Path

SELECTION_REQUEST, SELECTION_NOTIFY, CLIENT_MESSAGE = 30, 31, 33
Event = c_long * 24  # On 64-bit Linux every field that is used here starts a long of its own.

x11 = ctypes.CDLL("libX11.so.6")
x11.XOpenDisplay.restype = c_void_p
display = c_void_p(x11.XOpenDisplay(None))
target, uris = int(sys.argv[1]), (Path(sys.argv[2]).absolute().as_uri() + "\r\n").encode()


def call(name, *arguments):
    return getattr(x11, name)(display, *(c_ulong(each) if isinstance(each, int) else each for each in arguments))


def atom(name):
    return call("XInternAtom", c_char_p(name.encode()), 0)


def tell(name, *data):
    call("XSendEvent", target, 0, 0, Event(CLIENT_MESSAGE, 0, 0, 0, target, atom(name), 32, source, *data))


source = call("XCreateSimpleWindow", call("XDefaultRootWindow"), 0, 0, 1, 1, 0, 0, 0)
call("XSetSelectionOwner", atom("XdndSelection"), source, 0)
tell("XdndEnter", 5 << 24, atom("text/uri-list"))
tell("XdndDrop")
event = Event()
while not (c_int(event[0]).value == CLIENT_MESSAGE and event[5] == atom("XdndFinished")):
    call("XNextEvent", event)
    if c_int(event[0]).value == SELECTION_REQUEST:
        requestor, selection, kind, place, moment = event[5:10]
        call("XChangeProperty", requestor, place, kind, 8, 0, c_char_p(uris), len(uris))
        call("XSendEvent", requestor, 0, 0, Event(SELECTION_NOTIFY, 0, 0, 0, requestor, selection, kind, place, moment))
