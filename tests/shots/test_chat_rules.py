"""What the rule planner makes of a message when takes cost money."""

import pytest

from chalicelib.shots.chat import proposals, rules
from chalicelib.shots.records import Shot

# What each message must lead to. Any other word is part of the answer that it must get.
TABLE = {
    "edit": """make it warmer | make it night | Make it night. | Can you make it warmer? | warmer
        a lot cooler please | black and white | zoom in | flip it | more contrast
        add a lighthouse | remove the car | make the sky darker | No, make it brighter
        make it night but don't change the house | make it night, I like the colours
        I like the colours, make it night | make it night and add an owl | make it rain""",
    "restart": """start over from the sketch | Start over, in the morning | start again at night
        start over with the sketch, thanks | Could you start over?""",
    "propose edit": """Could we make it warmer, or would that cost money? | warmer? | too dark
        Would you make it warmer? | how about night | Can you draw horses? | add a comment
        make it night tomorrow | make it night, but don't start yet | make it night... no
        make it night if it is free | much brighter, thanks | brighter, thanks | make it pop
        move it to the left | remove Bob | make it the cover | give it five stars
        she said "make it night" | mach es dunkler | make it night and delete this shot
        don't change the house, add a spaceship | yes but make it warmer | make it night 🤔
        Why so dark? Make it brighter | edit: add a video camera | make it warmer or cooler
        Can you change the colours? | delete the boat scene | move the harbour scene to the left""",
    "propose restart": """start over? | start over, actually no | start over tomorrow | redo
        go back to the sketch | I hate it, start over | restart my laptop""",
    "This shot": """Why is it so dark? | is it night | should we start over? | don't flip it
        No, don't start over | Give me your opinion | thanks, lovely | Cool! | good night | hello
        I like the night version | I love the rain and the boats | never make it night
        what happens if I say make it night | do you think it needs more contrast | 👍""",
    "still pictures": "Can you make videos? | animate it | turn this into a gif",
    "click it": "Would you use this take? | use the second one | pick this one",
    "That is free": "Can you change the description? | change the camera angle | rename this shot",
    "reorder": "move this shot to the start | swap shots 2 and 3 | put it last | change the order",
    "Delete this shot": "delete this shot | remove the last frame | delete it | erase this take",
    "New shot": "add a shot | make another shot of a boat and a house | duplicate this shot",
    "zip": "make a PDF | export the board | can you print it?",
    "charged": "how much does this cost? | make it cheaper",
    "own settings": "make more takes | change the model",
    "menus": "turn on dark mode | delete the project | restart the server",
    "earlier take": "undo that | go back",
    "Cancel": "stop | cancel that",
}
ROWS = [
    (message.strip(), outcome)
    for outcome, messages in TABLE.items()
    for message in messages.replace("\n", "|").split("|")
]
SHOT = Shot(description="a harbour", selected="img")


@pytest.mark.parametrize(("message", "outcome"), ROWS)
def test_only_a_plain_edit_of_the_picture_starts_takes(message, outcome):
    decision = rules.decide(SHOT, message, free=False)
    if outcome.endswith(("edit", "restart")):
        action = str(decision.tool).partition("_")[0]
        assert f"{'propose ' * decision.unsure}{action}" == outcome
        assert outcome != "edit" or decision.instruction == message
    else:
        assert (decision.tool, outcome in decision.reply) == (None, True)


def test_a_question_beside_a_request_is_answered_and_left_out_of_the_instruction():
    message = "Could we make it warmer, or would that cost money?"
    decision = rules.decide(SHOT, message, free=False)
    assert (decision.instruction, "charged" in decision.reply) == ("make it warmer", True)


def test_only_a_plain_yes_is_a_yes():
    assert all(map(proposals.is_yes, ["yes", "Yes, please!", "ok, do it", " YES. "]))
    others = ["yes?", "yes but darker", "yes, no", "yesterday", "thanks", "don't do it", "yes 2"]
    assert not any(map(proposals.is_yes, others))
