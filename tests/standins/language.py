"""Stand-ins for the three language APIs, all scripted in the same way."""

import base64
import json
import re
import threading
from collections import deque
from dataclasses import dataclass
from urllib.parse import unquote

from tests.harness.servers import Server
from tests.standins import bedrock


@dataclass
class SeenTurn:
    role: str
    text: str
    images: list[bytes]


@dataclass
class Seen:
    model: str
    system: str
    turns: list[SeenTurn]
    # Each tool's parameters, by its name.
    tools: dict[str, dict]
    schema: dict | None
    body: dict

    @property
    def images(self):
        return [image for turn in self.turns for image in turn.images]


@dataclass
class Step:
    text: str = ""
    calls: tuple = ()
    data: dict | None = None
    # done, refused, cut or hang.
    ending: str = "done"
    status: int = 200
    raw: object = None


class LanguageStandIn(Server):
    """Each scripting call queues one answer. A request with none queued gets a 400."""

    key = "standin-key-0123456789abcdef"
    can_see = True

    def __init__(self):
        super().__init__()
        self.seen = []
        self._steps = deque()
        self._closing = threading.Event()

    def __exit__(self, *exception):
        self._closing.set()
        super().__exit__(*exception)

    def say(self, text):
        self._steps.append(Step(text))

    def call_tool(self, name, /, **arguments):
        self.call_tools((name, arguments))

    def call_tools(self, *calls, text=""):
        """One answer with several calls, each a name and its arguments."""
        self._steps.append(Step(text, calls))

    def answer_json(self, value):
        self._steps.append(Step(json.dumps(value), data=value if isinstance(value, dict) else None))

    def answer_raw(self, body):
        self._steps.append(Step(raw=body))

    def refuse(self):
        self._steps.append(Step(ending="refused"))

    def cut_short(self, text):
        self._steps.append(Step(text, ending="cut"))

    def fail(self, status):
        self._steps.append(Step(status=status))

    def hang(self):
        self._steps.append(Step(ending="hang"))

    def answer(self, request):
        if not self.serves(request.path):
            return self.error(404, "No such route.")
        if not self.is_signed(request.headers):
            return self.error(401, "Bad credentials.")
        seen = self.parse(request.path, request.json())
        self.seen.append(seen)
        if objection := self.objection(seen):
            return self.error(400, objection)
        try:
            step = self._steps.popleft()
        except IndexError:
            return self.error(400, "The test scripted no answer for this request.")
        if step.ending == "hang":
            self._closing.wait(60)
            return None
        if step.status != 200:
            return self.error(step.status, "A scripted failure.")
        return 200, self.render(step, seen) if step.raw is None else step.raw

    def objection(self, seen):
        roles = [turn.role for turn in seen.turns]
        if roles != ["user", "assistant"] * (len(roles) // 2) + ["user"]:
            return "Roles must alternate, and the user must be first and last."
        if any(not (turn.text.strip() or turn.images) for turn in seen.turns):
            return "A turn is blank."
        if any(turn.images and turn.role != "user" for turn in seen.turns):
            return "Only the user can send images."
        if seen.images and not self.can_see:
            return "This model does not support image input."
        return None

    def error(self, status, message):
        return status, {"error": {"code": status, "message": message}}


def _text(parts):
    return "".join(part.get("text", "") for part in parts)


class Gemini(LanguageStandIn):
    @property
    def environment(self):
        return {"GEMINI_API_KEY": self.key, "MULTITAKE_GEMINI_URL": self.url}

    def serves(self, path):
        return re.fullmatch(r"/v1/models/[^/]+:generateContent", path)

    def is_signed(self, headers):
        return headers["x-goog-api-key"] == self.key

    def parse(self, path, body):
        turns = [
            SeenTurn(
                {"user": "user", "model": "assistant"}[content["role"]],
                _text(content["parts"]),
                [
                    base64.urlsafe_b64decode(part["inlineData"]["data"])
                    for part in content["parts"]
                    if "inlineData" in part
                ],
            )
            for content in body["contents"]
        ]
        tools = {
            # The API takes either spelling of a field.
            tool["name"]: tool.get("parametersJsonSchema") or tool["parameters_json_schema"]
            for group in body.get("tools", [])
            for tool in group["functionDeclarations"]
        }
        system = _text(body.get("systemInstruction", {}).get("parts", []))
        schema = body.get("generationConfig", {}).get("responseJsonSchema")
        return Seen(re.split("[/:]", path)[3], system, turns, tools, schema, body)

    def render(self, step, seen):
        if step.ending == "refused":
            return {"promptFeedback": {"blockReason": "SAFETY"}}
        parts = [{"text": "Let me think.", "thought": True}]
        parts += [{"text": step.text}] if step.text else []
        parts += [{"functionCall": {"name": name, "args": args}} for name, args in step.calls]
        ending = "MAX_TOKENS" if step.ending == "cut" else "STOP"
        content = {"role": "model", "parts": parts}
        return {"candidates": [{"content": content, "finishReason": ending}]}


class OpenAI(LanguageStandIn):
    """With `has_responses` off it is a compatible server that knows only Chat Completions."""

    has_responses = True

    @property
    def environment(self):
        return {"OPENAI_API_KEY": self.key, "MULTITAKE_OPENAI_URL": f"{self.url}/v1"}

    def serves(self, path):
        return path == "/v1/chat/completions" or (self.has_responses and path == "/v1/responses")

    def is_signed(self, headers):
        return headers["Authorization"] == f"Bearer {self.key}"

    def error(self, status, message):
        return status, {"error": {"message": message, "type": "error", "param": None, "code": None}}

    def objection(self, seen):
        reasoning = seen.model.startswith(("gpt-5.6", "gpt-6"))
        reasoning = reasoning and seen.body.get("reasoning_effort") != "none"
        if "messages" in seen.body and seen.tools and reasoning:
            return "Function tools do not work with reasoning here. Use /v1/responses."
        return super().objection(seen)

    def parse(self, path, body):
        if path == "/v1/responses":
            turns = [self._turn(item) for item in body["input"]]
            system, tools = body.get("instructions", ""), body.get("tools", [])
            shape = body.get("text", {}).get("format", {})
        else:
            turns = [self._turn(message) for message in body["messages"]]
            system = turns.pop(0).text if turns[0].role == "system" else ""
            tools = [tool["function"] for tool in body.get("tools", [])]
            shape = body.get("response_format", {}).get("json_schema", {})
        tools = {tool["name"]: tool["parameters"] for tool in tools}
        return Seen(body["model"], system, turns, tools, shape.get("schema"), body)

    def _turn(self, message):
        content = message["content"]
        parts = [{"type": "text", "text": content}] if isinstance(content, str) else content
        urls = [part["image_url"] for part in parts if part["type"] == "input_image"]
        urls += [part["image_url"]["url"] for part in parts if part["type"] == "image_url"]
        images = [base64.b64decode(url.partition(";base64,")[2]) for url in urls]
        return SeenTurn(message["role"], _text(parts), images)

    def render(self, step, seen):
        calls = {
            f"call_{number}": {"name": name, "arguments": json.dumps(arguments)}
            for number, (name, arguments) in enumerate(step.calls)
        }
        shaped = self._chat if "messages" in seen.body else self._response
        return {"id": "answer_1", "model": seen.model, **shaped(step, calls)}

    def _chat(self, step, calls):
        message = {"role": "assistant", "content": step.text or None}
        if calls:
            message["tool_calls"] = [
                {"id": id_, "type": "function", "function": call} for id_, call in calls.items()
            ]
        endings = {"refused": "content_filter", "cut": "length"}
        ending = endings.get(step.ending, "tool_calls" if calls else "stop")
        choice = {"index": 0, "message": message, "finish_reason": ending}
        return {"object": "chat.completion", "created": 1, "choices": [choice]}

    def _response(self, step, calls):
        parts = [{"type": "output_text", "text": step.text, "annotations": []}] if step.text else []
        if step.ending == "refused":
            parts = [{"type": "refusal", "refusal": "I cannot help with that."}]
        output = [{"type": "reasoning", "id": "rs_1", "summary": []}]
        if parts:
            message = {"type": "message", "id": "msg_1", "role": "assistant", "status": "completed"}
            output.append(message | {"content": parts})
        output += [{"type": "function_call", "call_id": id_, **call} for id_, call in calls.items()]
        cut = step.ending == "cut"
        return {
            "object": "response",
            "status": "incomplete" if cut else "completed",
            "incomplete_details": {"reason": "max_output_tokens"} if cut else None,
            "output": output,
        }


class Bedrock(LanguageStandIn):
    """A tool that the model is forced to call counts as the request's schema."""

    region = bedrock.REGION

    @property
    def environment(self):
        return {"MULTITAKE_BEDROCK_REGION": self.region, "MULTITAKE_BEDROCK_URL": self.url}

    def serves(self, path):
        return re.fullmatch(r"/model/[^/]+/converse", path)

    def is_signed(self, headers):
        return f"/{self.region}/bedrock/aws4_request" in headers.get("Authorization", "")

    def objection(self, seen):
        return bedrock.objection_to(seen.model, self.region) or super().objection(seen)

    def error(self, status, message):
        kinds = {400: "Validation", 401: "AccessDenied", 404: "ResourceNotFound", 429: "Throttling"}
        kind = kinds.get(status, "InternalServer")
        return status, {"message": message}, {"x-amzn-ErrorType": f"{kind}Exception"}

    def parse(self, path, body):
        turns = [
            SeenTurn(
                message["role"],
                _text(message["content"]),
                [
                    base64.b64decode(block["image"]["source"]["bytes"])
                    for block in message["content"]
                    if "image" in block
                ],
            )
            for message in body["messages"]
        ]
        specifications = [tool["toolSpec"] for tool in body.get("toolConfig", {}).get("tools", [])]
        tools = {tool["name"]: tool["inputSchema"]["json"] for tool in specifications}
        schema = tools.pop(self._forced(body), None)
        system = _text(body.get("system", []))
        return Seen(unquote(path.split("/")[2]), system, turns, tools, schema, body)

    def _forced(self, body):
        return body.get("toolConfig", {}).get("toolChoice", {}).get("tool", {}).get("name")

    def render(self, step, seen):
        text, calls = step.text, step.calls
        if step.data is not None and (forced := self._forced(seen.body)):
            text, calls = "", [(forced, step.data)]
        blocks = [{"text": text}] if text else []
        blocks += [
            {"toolUse": {"toolUseId": f"use-{number}", "name": name, "input": arguments}}
            for number, (name, arguments) in enumerate(calls)
        ]
        endings = {"refused": "content_filtered", "cut": "max_tokens"}
        return {
            "output": {"message": {"role": "assistant", "content": blocks}},
            "stopReason": endings.get(step.ending, "tool_use" if calls else "end_turn"),
        }


STAND_INS = {"gemini": Gemini, "openai": OpenAI, "bedrock": Bedrock}
