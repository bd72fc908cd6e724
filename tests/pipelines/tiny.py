"""Real pipelines with tiny, random weights. `python -m tests.pipelines.tiny FOLDER` saves one."""

import string
import sys

import diffusers
import torch
import transformers

WORDS = ["<|startoftext|>", "<|endoftext|>", *string.ascii_lowercase]
WORDS += [f"{letter}</w>" for letter in string.ascii_lowercase]
LAYERS = {"intermediate_size": 16, "num_attention_heads": 2, "num_hidden_layers": 2}


def clip_tokenizer():
    """Each letter is a token."""
    vocab = {word: index for index, word in enumerate(WORDS)}
    return transformers.CLIPTokenizer(vocab=vocab, merges=[], model_max_length=77)


def clip_config():
    return transformers.CLIPTextConfig(
        vocab_size=len(WORDS),
        hidden_size=16,
        projection_dim=16,
        bos_token_id=0,
        eos_token_id=1,
        pad_token_id=1,
        **LAYERS,
    )


def vae(kind=diffusers.AutoencoderKL, **more):
    """It shrinks a picture eight times, as real ones do."""
    return kind(
        block_out_channels=(4,) * 4,
        down_block_types=("DownEncoderBlock2D",) * 4,
        up_block_types=("UpDecoderBlock2D",) * 4,
        layers_per_block=1,
        norm_num_groups=2,
        latent_channels=4,
        **more,
    )


def unet(**more):
    usual = {
        "sample_size": 8,
        "block_out_channels": (8, 16),
        "layers_per_block": 1,
        "norm_num_groups": 4,
        "down_block_types": ("DownBlock2D", "CrossAttnDownBlock2D"),
        "up_block_types": ("CrossAttnUpBlock2D", "UpBlock2D"),
        "cross_attention_dim": 16,
    }
    return diffusers.UNet2DConditionModel(**usual | more)


def stable_diffusion(kind=diffusers.StableDiffusionPipeline, channels=4, flags=None):
    """With `flags`, it has a safety checker that flags every picture, or none."""
    torch.manual_seed(0)
    checker = extractor = None
    if flags is not None:
        vision = {"hidden_size": 16, "image_size": 32, "patch_size": 16, **LAYERS}
        config = transformers.CLIPConfig(vision_config=vision, projection_dim=16)
        checker = diffusers.pipelines.stable_diffusion.StableDiffusionSafetyChecker(config)
        checker.concept_embeds_weights.data.fill_(-2 if flags else 2)
        extractor = transformers.CLIPImageProcessor(size=32, crop_size=32)
    return kind(
        vae=vae(),
        text_encoder=transformers.CLIPTextModel(clip_config()),
        tokenizer=clip_tokenizer(),
        unet=unet(in_channels=channels),
        scheduler=diffusers.DDIMScheduler(steps_offset=1, clip_sample=False),
        safety_checker=checker,
        feature_extractor=extractor,
        requires_safety_checker=False,
    )


def sdxl():
    torch.manual_seed(0)
    return diffusers.StableDiffusionXLPipeline(
        vae=vae(),
        text_encoder=transformers.CLIPTextModel(clip_config()),
        text_encoder_2=transformers.CLIPTextModelWithProjection(clip_config()),
        tokenizer=clip_tokenizer(),
        tokenizer_2=clip_tokenizer(),
        unet=unet(
            cross_attention_dim=32,
            addition_embed_type="text_time",
            addition_time_embed_dim=4,
            projection_class_embeddings_input_dim=6 * 4 + 16,
        ),
        scheduler=diffusers.EulerAncestralDiscreteScheduler(timestep_spacing="trailing"),
    )


def schnell():
    torch.manual_seed(0)
    pieces = ["<pad>", "</s>", "<unk>", "▁", *string.ascii_lowercase]
    t5 = transformers.T5Config(
        vocab_size=len(pieces), d_model=16, d_kv=8, d_ff=16, num_layers=1, num_heads=2
    )
    return diffusers.FluxPipeline(
        scheduler=diffusers.FlowMatchEulerDiscreteScheduler(),
        vae=vae(shift_factor=0.1),
        text_encoder=transformers.CLIPTextModel(clip_config()),
        tokenizer=clip_tokenizer(),
        text_encoder_2=transformers.T5EncoderModel(t5),
        tokenizer_2=transformers.T5Tokenizer(vocab=[(p, -1.0) for p in pieces], extra_ids=0),
        transformer=diffusers.FluxTransformer2DModel(
            in_channels=16,
            num_layers=1,
            num_single_layers=1,
            attention_head_dim=16,
            num_attention_heads=1,
            joint_attention_dim=16,
            pooled_projection_dim=16,
            axes_dims_rope=(4, 4, 8),
        ),
    )


def qwen(layers):
    letters = ["<|endoftext|>", "Ġ", *string.ascii_lowercase]
    tokenizer = transformers.Qwen2Tokenizer(
        vocab={letter: index for index, letter in enumerate(letters)}, merges=[]
    )
    tokenizer.chat_template = "user {{ messages[0].content }} model"
    config = transformers.Qwen3Config(
        vocab_size=len(letters),
        hidden_size=8,
        head_dim=4,
        num_key_value_heads=1,
        **LAYERS | {"num_hidden_layers": layers},
    )
    return tokenizer, config


def klein():
    torch.manual_seed(0)
    tokenizer, config = qwen(layers=28)
    return diffusers.Flux2KleinPipeline(
        scheduler=diffusers.FlowMatchEulerDiscreteScheduler(use_dynamic_shifting=True),
        vae=vae(diffusers.AutoencoderKLFlux2),
        text_encoder=transformers.Qwen3ForCausalLM(config),
        tokenizer=tokenizer,
        transformer=diffusers.Flux2Transformer2DModel(
            in_channels=16,
            num_layers=1,
            num_single_layers=1,
            attention_head_dim=16,
            num_attention_heads=1,
            joint_attention_dim=3 * 8,
            timestep_guidance_channels=16,
            axes_dims_rope=(4, 4, 4, 4),
            guidance_embeds=False,
        ),
        is_distilled=True,
    )


if __name__ == "__main__":
    stable_diffusion().save_pretrained(sys.argv[1])
