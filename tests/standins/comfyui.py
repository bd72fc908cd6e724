"""A ComfyUI with a queue, a cache, a socket and a few nodes that need no weights.

It knows the inputs of some model nodes too, and cannot run them. With COMFYUI_URL set, the tests
in tests/worker/comfyui run on a real server, and compare these declarations with its own.
"""

import asyncio
import io
import json
import random
import threading
from contextlib import suppress

from aiohttp import web
from PIL import Image, ImageOps

SEED = ["INT", {"min": 0, "max": 2**64 - 1}]
TEXT = ["STRING", {"multiline": True}]
UPLOAD = [[], {"image_upload": True}]
UNIT = ["FLOAT", {"min": 0.0, "max": 1.0}]
BOTH = {"positive": "CONDITIONING", "negative": "CONDITIONING"}
RESIZING = {"upscale_method": [["nearest-exact", "bilinear", "lanczos"]]}
CROP = {"crop": [["disabled", "center"]]}
SAVING = {"images": "IMAGE", "filename_prefix": "STRING"}


def sides(low, step):
    return dict.fromkeys(("width", "height"), ("INT", {"min": low, "max": 16384, "step": step}))


def declared(gives, optional=(), **required):
    def specs(inputs):
        return {name: [s] if isinstance(s, str) else list(s) for name, s in dict(inputs).items()}

    outputs = [(each.partition(":")[0], each.rpartition(":")[2]) for each in gives.split()]
    return {
        "input": {"required": specs(required), "optional": specs(optional)},
        "output_name": [name for name, _ in outputs],
        "output": [kind for _, kind in outputs],
        "output_node": not outputs,
    }


CLASSES = {
    "EmptyImage": declared("IMAGE", **sides(1, 1), batch_size="INT", color="INT"),
    "LoadImage": declared("IMAGE MASK", image=UPLOAD),
    "LoadImageMask": declared("MASK", image=UPLOAD, channel=[["alpha", "red"]]),
    "ImageToMask": declared("MASK", image="IMAGE", channel=[["alpha", "red"]]),
    "InvertMask": declared("MASK", mask="MASK"),
    "JoinImageWithAlpha": declared("IMAGE", image="IMAGE", alpha="MASK"),
    "ImageInvert": declared("IMAGE", image="IMAGE"),
    "ImageBatch": declared("IMAGE", image1="IMAGE", image2="IMAGE"),
    "ImageBlur": declared("IMAGE", image="IMAGE", blur_radius="INT", sigma="FLOAT"),
    "ImageAddNoise": declared("IMAGE", image="IMAGE", seed=SEED, strength=UNIT),
    "ImageScale": declared("IMAGE", image="IMAGE", **RESIZING, **sides(0, 1), **CROP),
    "ImageCompositeMasked": declared(
        "IMAGE",
        {"mask": "MASK"},
        **dict.fromkeys(("destination", "source"), "IMAGE"),
        **dict.fromkeys("xy", "INT"),
        resize_source="BOOLEAN",
    ),
    "SaveImage": declared("", **SAVING),
    "PreviewImage": declared("", images="IMAGE"),
    "SaveAnimatedWEBP": declared(
        "", **SAVING, fps="FLOAT", lossless="BOOLEAN", quality="INT", method=[["default"]]
    ),
    # It cannot run the rest.
    "PrimitiveInt": declared("INT", value=["INT", {"min": 1 - 2**63, "max": 2**63 - 1}]),
    "PrimitiveString": declared("STRING", value="STRING"),
    "StringConcatenate": declared("STRING", string_a=TEXT, string_b=TEXT, delimiter="STRING"),
    "CheckpointLoaderSimple": declared("MODEL CLIP VAE", ckpt_name=[[]]),
    "CLIPTextEncode": declared("CONDITIONING", text=TEXT, clip="CLIP"),
    "CLIPTextEncodeFlux": declared(
        "CONDITIONING", clip="CLIP", clip_l=TEXT, t5xxl=TEXT, guidance="FLOAT"
    ),
    "TextEncodeQwenImageEditPlus": declared(
        "CONDITIONING",
        {"vae": "VAE"} | {f"image{n}": "IMAGE" for n in (1, 2, 3)},
        clip="CLIP",
        prompt=TEXT,
    ),
    "ConditioningZeroOut": declared("CONDITIONING", conditioning="CONDITIONING"),
    "ConditioningCombine": declared(
        "CONDITIONING", conditioning_1="CONDITIONING", conditioning_2="CONDITIONING"
    ),
    "InpaintModelConditioning": declared(
        "positive:CONDITIONING negative:CONDITIONING latent:LATENT",
        **BOTH,
        vae="VAE",
        pixels="IMAGE",
        mask="MASK",
        noise_mask="BOOLEAN",
    ),
    "EmptyLatentImage": declared("LATENT", **sides(16, 8), batch_size="INT"),
    "EmptyHunyuanLatentVideo": declared(
        "LATENT", **sides(16, 16), length=["INT", {"min": 1, "step": 4}], batch_size="INT"
    ),
    "LatentUpscale": declared(
        "LATENT", samples="LATENT", upscale_method=[["bilinear"]], **sides(0, 8), **CROP
    ),
    "VAEEncode": declared("LATENT", pixels="IMAGE", vae="VAE"),
    "VAEDecode": declared("IMAGE", samples="LATENT", vae="VAE"),
    "KSampler": declared(
        "LATENT",
        model="MODEL",
        seed=SEED,
        steps=["INT", {"min": 1, "max": 10000}],
        cfg=["FLOAT", {"min": 0.0, "max": 100.0}],
        sampler_name=[["euler", "dpmpp_2m"]],
        scheduler=[["normal", "karras"]],
        **BOTH,
        latent_image="LATENT",
        denoise=UNIT,
    ),
    "RandomNoise": declared("NOISE", noise_seed=SEED),
    "BasicGuider": declared("GUIDER", model="MODEL", conditioning="CONDITIONING"),
    "SamplerCustomAdvanced": declared(
        "output:LATENT denoised_output:LATENT",
        noise="NOISE",
        guider="GUIDER",
        sampler="SAMPLER",
        sigmas="SIGMAS",
        latent_image="LATENT",
    ),
}


class Interrupted(Exception):
    pass


class Nodes:
    """Each method is a node. An IMAGE is a list of pictures, and a MASK is one grey picture."""

    def __init__(self):
        self.files = {}

    def EmptyImage(self, width, height, batch_size, color):
        return [[Image.new("RGB", (width, height), f"#{color:06x}")] * batch_size]

    def LoadImage(self, image):
        picture = self._opened(image)
        return [picture.convert("RGB")], ImageOps.invert(picture.getchannel("A"))

    def LoadImageMask(self, image, channel):
        band = self._opened(image).getchannel(channel[0].upper())
        return [ImageOps.invert(band) if channel == "alpha" else band]

    def ImageToMask(self, image, channel):
        if channel == "alpha":
            raise IndexError("index 3 is out of bounds for dimension 3 with size 3")
        return [image[0].getchannel("R")]

    def JoinImageWithAlpha(self, image, alpha):
        return [[Image.merge("RGBA", (*each.split(), ImageOps.invert(alpha))) for each in image]]

    def ImageInvert(self, image):
        return [[ImageOps.invert(each) for each in image]]

    def ImageBatch(self, image1, image2):
        return [image1 + image2]

    def ImageBlur(self, image, **_):
        return [image]

    def ImageAddNoise(self, image, seed, strength):
        size = image[0].size
        noise = Image.frombytes("RGB", size, random.Random(seed).randbytes(3 * size[0] * size[1]))
        return [[Image.blend(each, noise, strength) for each in image]]

    def ImageScale(self, image, width, height, **_):
        ratio = image[0].width / image[0].height
        size = width or round(height * ratio), height or round(width / ratio)
        return [[each.resize(size) for each in image]]

    def ImageCompositeMasked(self, destination, source, mask=None, **_):
        size = destination[0].size
        mask = mask.resize(size) if mask else Image.new("L", size, 255)
        return [[Image.composite(source[0].resize(size), destination[0], mask)]]

    def SaveImage(self, images, filename_prefix):
        return {"images": [self._saved(each, filename_prefix, "png") for each in images]}

    def SaveAnimatedWEBP(self, images, filename_prefix, **_):
        more = {"save_all": True, "append_images": images[1:]}
        saved = self._saved(images[0], filename_prefix, "webp", **more)
        return {"images": [saved], "animated": [True]}

    def _opened(self, name):
        return Image.open(io.BytesIO(self.files[name])).convert("RGBA")

    def _saved(self, picture, prefix, kind, **options):
        path = f"{prefix}_{len(self.files):05}_.{kind}"
        picture.save(file := io.BytesIO(), kind, **options)
        self.files[f"{path} [output]"] = file.getvalue()
        folder, _, name = path.rpartition("/")
        return {"filename": name, "subfolder": folder, "type": "output"}


class ComfyStandIn:
    """ImageBlur takes a moment, and reports progress as a sampler does."""

    def __init__(self):
        self.classes = json.loads(json.dumps(CLASSES))
        self.port = 0
        self._loop = asyncio.new_event_loop()

    def __enter__(self):
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.start()
        self.url = f"http://127.0.0.1:{self.port}"
        return self

    def __exit__(self, *exception):
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def start(self):
        """It remembers nothing from before `stop`."""
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()

    def stop(self):
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()

    async def _start(self):
        self.nodes, self._cache, self._history, self._sockets = Nodes(), {}, {}, {}
        self._pending, self._running, self._interrupted = [], [], False
        app = web.Application(client_max_size=10**8)
        app.router.add_route("*", "/{path:.*}", self._answer)
        self._runner = web.AppRunner(app, shutdown_timeout=0.01)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()
        self.port = self._runner.addresses[0][1]
        self._worker = asyncio.create_task(self._work())

    async def _stop(self):
        self._worker.cancel()
        await self._runner.cleanup()

    async def _answer(self, request):
        query = request.query
        match request.method, *request.path.split("/")[1:]:
            case "GET", "ws":
                socket = self._sockets[query["clientId"]] = web.WebSocketResponse()
                await socket.prepare(request)
                await socket.send_json({"type": "status", "data": {"sid": query["clientId"]}})
                async for _ in socket:
                    pass
                return socket
            case "GET", "object_info":
                return web.json_response(self.classes)
            case "GET", "prompt":
                return web.json_response({"exec_info": {"queue_remaining": len(self._pending)}})
            case "GET", "queue":
                queue = {"queue_running": self._running, "queue_pending": self._pending}
                return web.json_response(queue)
            case "GET", "history", *wanted:
                found = {k: v for k, v in self._history.items() if wanted in ([], [k])}
                return web.json_response(found)
            case "GET" | "HEAD", "view":
                name = f"{query['subfolder']}/{query['filename']} [{query['type']}]".lstrip("/")
                if name in self.nodes.files:
                    return web.Response(body=self.nodes.files[name])
            case "POST", "upload", "image":
                form = await request.post()
                name, folder, kind = form["image"].filename, form["subfolder"], form["type"]
                with form["image"].file as file:
                    self.nodes.files[f"{folder}/{name} [{kind}]"] = file.read()
                return web.json_response({"name": name, "subfolder": folder, "type": kind})
            case "POST", "prompt":
                return self._accept(await request.json())
            case "POST", "queue":
                gone = (await request.json())["delete"]
                self._pending[:] = [item for item in self._pending if item[1] not in gone]
                return web.Response()
            case "POST", "interrupt":
                wanted = (await request.json()).get("prompt_id")
                self._interrupted |= any(wanted in (None, item[1]) for item in self._running)
                return web.Response()
        return web.Response(status=404)

    def _accept(self, body):
        for kind in {node["class_type"] for node in body["prompt"].values()} - self.classes.keys():
            error = {"message": f"Cannot execute because node {kind} does not exist."}
            return web.json_response({"error": error, "node_errors": {}}, status=400)
        errors = {
            name: {"errors": faults}
            for name, node in body["prompt"].items()
            if (faults := list(self._faults(node)))
        }
        if errors:
            error = {"message": "Prompt outputs failed validation"}
            return web.json_response({"error": error, "node_errors": errors}, status=400)
        self._pending.append([0, body["prompt_id"], body["prompt"], body.get("client_id")])
        return web.json_response({"prompt_id": body["prompt_id"], "node_errors": {}})

    def _faults(self, node):
        for field, (choices, *_) in self.classes[node["class_type"]]["input"]["required"].items():
            value = node["inputs"].get(field)
            if node["class_type"].startswith("LoadImage") and field == "image":
                if value not in self.nodes.files:
                    details = f"image - Invalid image file: {value}"
                    yield {"message": "Custom validation failed for node", "details": details}
            elif isinstance(choices, list) and value not in choices:
                details = f"{field}: '{value}' not in {choices}"
                yield {"message": "Value not in list", "details": details}

    async def _work(self):
        while True:
            if not self._pending:
                await asyncio.sleep(0.005)
                continue
            self._running, self._interrupted = [item := self._pending.pop(0)], False
            _, prompt_id, graph, _ = item
            outputs, self._failure = {}, None
            with suppress(Interrupted, IndexError):
                for name, node in graph.items():
                    if self.classes[node["class_type"]]["output_node"]:
                        outputs[name] = (await self._evaluate(graph, name))[1]
            status = {
                "status_str": "error" if self._failure else "success",
                "messages": [self._failure or ["execution_success", {}]],
            }
            self._history[prompt_id] = {"prompt": item, "outputs": outputs, "status": status}
            self._running = []
            await self._tell(item, "executing", node=None)

    async def _evaluate(self, graph, name):
        """The node's key in the cache, and its results."""
        kind, given = graph[name]["class_type"], graph[name]["inputs"]
        inputs, keys = dict(given), dict(given)
        for field, value in given.items():
            if isinstance(value, list):
                key, results = await self._evaluate(graph, value[0])
                inputs[field], keys[field] = results[value[1]], (key, value[1])
        if (key := hash((kind, *keys.items()))) not in self._cache:
            for step in range(1, 5) if kind == "ImageBlur" else ():
                await asyncio.sleep(0.02)
                await self._tell(self._running[0], "progress", node=name, value=step, max=4)
            if self._interrupted:
                self._failure = ["execution_interrupted", {"node_id": name}]
                raise Interrupted
            try:
                self._cache[key] = getattr(self.nodes, kind)(**inputs)
            except IndexError as error:
                facts = {"exception_type": "IndexError", "exception_message": f"{error}\n"}
                self._failure = ["execution_error", {"node_id": name, "node_type": kind, **facts}]
                raise
        return key, self._cache[key]

    async def _tell(self, item, kind, **data):
        with suppress(KeyError, ConnectionError):
            frame = {"type": kind, "data": {"prompt_id": item[1], **data}}
            await self._sockets[item[3]].send_json(frame)
