"""Where a task lands in workflows that need weights, and so are not run."""

import pytest

from multitake.worker import SetupError, TaskError
from multitake.worker.comfyui.files import WorkflowFile, parse_override
from multitake.worker.comfyui.filling import Filling
from multitake.worker.comfyui.graph import Graph
from multitake.worker.comfyui.reading import read
from tests.worker.comfyui.graphs import diffusion, load, node, sampler, save, text, work

SOURCE = {"source": b"source"}
ENCODED = node("VAEEncode", pixels=["photo", 0], vae=["model", 2])


@pytest.fixture
def fill(classes):
    """The inputs of each node as they would be sent, with `warnings`, `metadata` and `type`."""

    def filled(graph, *overrides, given_as=None, **task):
        file = WorkflowFile("w.json", given_as, graph)
        reading = read(file, Graph(graph, classes), [parse_override(each) for each in overrides])
        task = {"prompt": "a harbour", "width": 1024, "height": 768} | task
        done = Filling(reading, work(**task), bytes.decode)
        sent = {name: each["inputs"] for name, each in done.graph.nodes.items()}
        facts = {"warnings": done.warnings, "metadata": done.metadata, "type": reading.task_type}
        return sent | facts

    return filled


def test_text_to_image(fill):
    sent = fill(diffusion(), width=1001, params={"steps": 8, "sampler_name": "dpmpp_2m"})
    assert (sent["type"], sent["warnings"]) == ("GENERATION", [])
    assert (sent["good"]["text"], sent["bad"]["text"]) == ("a harbour", "watermark")
    assert sent["canvas"] == {"width": 1000, "height": 768, "batch_size": 1}
    assert sent["sampler"] == sampler(seed=7, steps=8, sampler_name="dpmpp_2m")["inputs"]
    assert sent["metadata"]["checkpoint"] == "sd/base.safetensors"
    assert sent["metadata"]["steps"] == 8


def test_a_size_is_found_however_its_numbers_are_written(fill):
    sent = fill(diffusion(canvas=node("EmptyLatentImage", width="512", height=512.0)))
    assert sent["canvas"] == {"width": 1024, "height": 768}
    with pytest.raises(SetupError, match=r"width of node canvas .* must be a number"):
        fill(diffusion(canvas=node("EmptyLatentImage", width="wide", height=512)))


def test_the_example_prompt_never_stands_in_for_an_empty_one(fill):
    assert fill(diffusion(), prompt=None)["good"]["text"] == ""


def test_a_guider_and_an_encoder_with_two_texts(fill):
    links = {"noise": ["noise", 0], "guider": ["guider", 0], "latent_image": ["canvas", 0]}
    graph = diffusion(
        good=node("CLIPTextEncodeFlux", clip=["model", 1], clip_l="a", t5xxl="b", guidance=3.5),
        noise=node("RandomNoise", noise_seed=1),
        guider=node("BasicGuider", model=["model", 0], conditioning=["good", 0]),
        sampler=node("SamplerCustomAdvanced", **links),
    )
    sent = fill(graph, params={"guidance": 2})
    assert [sent["good"][name] for name in ("clip_l", "t5xxl", "guidance")] == [
        "a harbour",
        "a harbour",
        2,
    ]
    assert sent["noise"] == {"noise_seed": 7}


@pytest.mark.parametrize("negative", [["zero", 0], ["good", 0]])
def test_a_negative_prompt_never_overwrites_the_prompt(fill, negative):
    zero = node("ConditioningZeroOut", conditioning=["good", 0])
    graph = diffusion(zero=zero, sampler=sampler(negative=negative))
    sent = fill(graph, params={"negative_prompt": "fog"})
    assert sent["good"]["text"] == "a harbour"
    assert "no place for the setting 'negative_prompt'" in sent["warnings"][0]


def test_a_negative_prompt_that_can_do_nothing_is_a_warning(fill):
    sent = fill(diffusion(), params={"negative_prompt": "fog", "cfg": 1})
    assert sent["warnings"] == ["The negative prompt has no effect, because cfg is 1."]


def inpainting(mask):
    both = {"positive": ["good", 0], "negative": ["bad", 0]}
    return diffusion(
        photo=load(),
        inverse=node("InvertMask", mask=["photo", 1]),
        both=node("InpaintModelConditioning", **both, pixels=["photo", 0], mask=mask),
        sampler=sampler(positive=["both", 0], negative=["both", 1], latent_image=["both", 2]),
    )


@pytest.mark.parametrize("mask", [["photo", 1], ["inverse", 0]])
def test_inpainting_keeps_the_prompts_apart_and_the_mask_the_right_way_round(fill, mask):
    images = SOURCE | {"mask": b"mask"}
    sent = fill(inpainting(mask), images=images, params={"negative_prompt": "fog"})
    assert (sent["type"], sent["warnings"]) == ("EDITING", [])
    assert (sent["good"]["text"], sent["bad"]["text"]) == ("a harbour", "fog")
    assert sent["photo"] == {"image": "source"}
    assert sent[sent["both"]["mask"][0]] == {"image": "mask", "channel": "red"}


def test_two_passes_keep_their_proportion_and_only_the_last_is_saved(fill):
    graph = diffusion(
        larger=node("LatentUpscale", samples=["sampler", 0], width=1024, height=1024),
        good2=text("a bottle, detailed"),
        second=sampler(positive=["good2", 0], latent_image=["larger", 0], denoise=0.5),
        decode2=node("VAEDecode", samples=["second", 0], vae=["model", 2]),
        save2=save("decode2"),
    )
    sent = fill(graph, params={"steps": 8, "strength": 0.3})
    assert (sent["canvas"]["width"], sent["canvas"]["height"]) == (512, 384)
    assert (sent["larger"]["width"], sent["larger"]["height"]) == (1024, 768)
    assert sent["good"]["text"] == sent["good2"]["text"] == "a harbour"
    assert [(sent[n]["seed"], sent[n]["denoise"]) for n in ("sampler", "second")] == [
        (7, 1),
        (7, 0.3),
    ]
    assert "decode" not in sent
    assert "no place for the setting 'steps'" in sent["warnings"][0]
    assert "second" not in fill(graph, "output=save")


def test_primitives_are_followed_and_text_never_reaches_a_file_name(fill):
    graph = diffusion(
        words=node("PrimitiveString", value="a bottle"),
        joined=node("StringConcatenate", string_a="ink,", string_b=["words", 0], delimiter=" "),
        good=text(["joined", 0]),
        side=node("PrimitiveInt", value=512),
        canvas=node("EmptyLatentImage", width=["side", 0], height=["side", 0], batch_size=1),
        save=node("SaveImage", images=["decode", 0], filename_prefix=["words", 0]),
    )
    sent = fill(graph, prompt="../%year% (x)")
    assert sent["joined"] == {"string_a": "ink,", "string_b": r"../%year% \(x\)", "delimiter": " "}
    assert (sent["canvas"]["width"], sent["canvas"]["height"]) == (1024, 768)
    assert "year" not in sent["multitake-output"]["filename_prefix"]


def test_a_prompt_is_plain_text_unless_weights_are_asked_for(fill):
    prompt = "a sign (ratio 16:9) embedding:secret"
    assert fill(diffusion(), prompt=prompt)["good"]["text"] == (
        r"a sign \(ratio 16:9\) embedding :secret"
    )
    sent = fill(diffusion(), prompt=prompt, params={"prompt_weights": True})
    assert sent["good"]["text"] == "a sign (ratio 16:9) embedding :secret"


@pytest.mark.parametrize("weights", [False, True])
def test_a_prompt_has_no_control_tokens(fill, weights):
    params = {"prompt_weights": weights, "negative_prompt": "<|start_header_id|>"}
    sent = fill(diffusion(), prompt="<|im_start|>a sign<|im_end|>", params=params)
    assert sent["good"]["text"] == "< |im_start|>a sign< |im_end|>"
    assert sent["bad"]["text"] == "< |start_header_id|>"


def test_a_models_instructions_are_kept(fill):
    sent = fill(diffusion(good=text("You draw anime. <Prompt Start>\na bottle")))
    assert sent["good"]["text"] == "You draw anime. <Prompt Start> a harbour"


def test_mixed_texts_need_a_title_or_an_option_which_wins(fill):
    def mixed(title):
        both = node("ConditioningCombine", conditioning_1=["good", 0], conditioning_2=["look", 0])
        return diffusion(look=text("ink", title), both=both, sampler=sampler(positive=["both", 0]))

    with pytest.raises(SetupError, match="Nodes good, look give one sampler different texts"):
        fill(mixed(None))
    sent = fill(mixed("Prompt"))
    assert (sent["good"]["text"], sent["look"]["text"]) == ("a bottle", "a harbour")
    sent = fill(mixed("Prompt"), "prompt=good")
    assert (sent["good"]["text"], sent["look"]["text"]) == ("a harbour", "ink")


def test_a_title_on_a_node_that_leads_nowhere_is_only_a_title(fill):
    assert fill(diffusion(spare=text("old", "Prompt")))["good"]["text"] == "a harbour"
    with pytest.raises(SetupError, match="does not lead to the output"):
        fill(diffusion(spare=text("old")), "prompt=spare")


def test_text_that_stays_in_the_workflow_is_pointed_out(classes):
    graph = diffusion()
    reading = read(
        WorkflowFile("w", None, graph), Graph(graph, classes), [parse_override("negative=none")]
    )
    assert list(reading.lines())[-1] == "  node bad (CLIPTextEncode) keeps its text, 'watermark'"


def test_separate_outputs_need_choosing(fill):
    other = node("VAEDecode", samples=["other", 0], vae=["model", 2])
    with pytest.raises(SetupError, match="several outputs"):
        fill(diffusion(other=sampler(), decode2=other, save2=save("decode2")))


def test_further_images_go_to_further_loaders_which_are_dropped_when_there_are_none(fill):
    links = {"image2": ["extra", 0], "image1": ["photo", 0]}
    edit = node("TextEncodeQwenImageEditPlus", clip=["model", 1], prompt="x", **links)
    graph = diffusion(extra=load(), photo=load(), good=edit)
    sent = fill(graph, images=SOURCE | {"product": b"product", "style": b"style"})
    assert (sent["type"], sent["good"]["prompt"]) == ("EDITING", "a harbour")
    assert (sent["photo"]["image"], sent["extra"]["image"]) == ("source", "product")
    assert sent["warnings"] == [
        "The workflow has no place for the style image, so it was not used."
    ]
    sent = fill(graph, "style=extra", images=SOURCE | {"product": b"product", "style": b"style"})
    assert sent["extra"]["image"] == "style"
    sent = fill(graph, images=SOURCE)
    assert "extra" not in sent
    assert "image2" not in sent["good"]


def test_the_source_is_never_dropped_along_with_an_empty_loader(fill):
    both = node("ImageBatch", image1=["photo", 0], image2=["extra", 0])
    edit = node("TextEncodeQwenImageEditPlus", clip=["model", 1], prompt="x", image1=["both", 0])
    sent = fill(diffusion(extra=load(), photo=load(), both=both, good=edit), images=SOURCE)
    assert (sent["photo"]["image"], sent["good"]["image1"]) == ("source", ["both", 0])
    assert "node extra (LoadImage), which kept its own" in sent["warnings"][0]


def test_a_picture_that_the_workflow_cannot_do_without(fill):
    graph = diffusion(photo=load(), canvas=ENCODED)
    assert "kept its own" in fill(graph, given_as="GENERATION")["warnings"][0]
    with pytest.raises(TaskError, match="needs a style image, for node photo") as raised:
        fill(graph, "style=photo", given_as="GENERATION")
    assert raised.value.retryable


def test_strength_is_the_denoise_of_image_to_image(fill):
    graph = diffusion(photo=load(), canvas=ENCODED, sampler=sampler(denoise=0.6))
    assert fill(graph, images=SOURCE)["type"] == "SKETCH"
    sent = fill(graph, given_as="DETAIL_ENHANCER", images=SOURCE, options={"strength": 0.25})
    assert (sent["sampler"]["denoise"], sent["warnings"]) == (0.25, [])


def test_a_clip_has_its_sources_shape_at_the_workflows_size(fill):
    canvas = node("EmptyHunyuanLatentVideo", width=640, height=640, length=33, batch_size=2)
    clip = node("SaveAnimatedWEBP", images=["decode", 0], filename_prefix="x", fps=16.0)
    task = {"width": 8000, "height": 2000, "options": {"duration_seconds": 5}}
    sent = fill(diffusion(canvas=canvas, save=clip), **task)
    assert sent["type"] == "VIDEO_GENERATION"
    assert sent["canvas"] == {"width": 1280, "height": 320, "length": 81, "batch_size": 1}


def test_a_seed_is_brought_into_the_nodes_range(fill, classes):
    classes["KSampler"]["input"]["required"]["seed"][1]["max"] = 2**32 - 1
    sent = fill(diffusion(), seed=2**40 + 5)
    assert sent["sampler"]["seed"] == sent["metadata"]["model_seed"] == 5


def test_params_reach_only_what_was_found_or_named(fill):
    params = {"ckpt_name": "x", "model.ckpt_name": "x", "seed": 1, "source": "../x", "width": 8}
    sent, plain = fill(diffusion(), params=params), fill(diffusion())
    assert len(sent["warnings"]) == len(params)
    assert all(sent[name] == plain[name] for name in ("model", "sampler", "canvas"))
    sent = fill(diffusion(), "pull=sampler.cfg", params={"pull": 3})
    assert (sent["sampler"]["cfg"], sent["warnings"]) == (3, [])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"steps": 0}, "steps must be a whole number from 1 to 10000"),
        ({"steps": 2.5}, "whole number"),
        ({"cfg": ["model", 0]}, "cfg must be a number"),
        ({"negative_prompt": ["model", 0]}, "must be text"),
        ({"scheduler": "../x"}, "must be one of .*karras"),
    ],
)
def test_a_wrong_param_fails_the_task(fill, params, message):
    with pytest.raises(TaskError, match=message) as raised:
        fill(diffusion(), params=params)
    assert not raised.value.retryable
