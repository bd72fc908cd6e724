"""What the Python client's types need beyond the OpenAPI document.

A new field needs no entry here, and neither does a new model that keeps its name.
"""

# The document's name for an answer, and the client's.
RENAMED = {
    "ChatAnswer": "ChatReply",
    "ClaimedTask": "Task",
    "ImageMedia": "ShotImage",
    "NodeInfo": "NodeType",
    "Pending": "PendingBatch",
    "Position": "QueuePosition",
    "Queue": "JobQueue",
    "ShotWithJobs": "ShotSubmission",
    "Upload": "UploadForm",
    "UsedModelConfig": "ModelConfig",
    "chalicelib__shots__schemas__Job": "ShotJob",
    "chalicelib__workflows__schemas__Job": "Job",
}

# An answer's model that a caller also sends. It gets the fields of that request too.
ALSO_SENT_AS = {"UsedModelConfig": "ModelConfig"}

# `multitake.Event` flattens this one.
HAND_WRITTEN = {"Envelope"}

# Optional request fields that a method takes as arguments of its own, as it does required ones.
OWN_ARGUMENTS = {
    "ChatRequest": {"referenceData"},
    "EditRequest": {"modelConfig", "modelConfigs"},
    "GenerateRequest": {"modelConfig", "modelConfigs"},
    "RestartRequest": {"modelConfig", "modelConfigs"},
    "RunRequest": {"graph", "job_id", "concurrent"},
    "TaskFailure": {"retryable"},
    "TokenRequest": {"limits"},
}

# Types that are narrower than the document's.
TYPES = {"Usage.since": "dt.date"}

# Arguments for pydantic's Field.
FIELD_OPTIONS: dict[str, dict[str, object]] = {
    "Job.concurrent": {"default": False},
    "ShotSubmission.jobs": {"min_length": 1},
    "Task.result_upload_url": {"repr": False},
    "Token.token": {"repr": False},
    "UploadForm.fields": {"repr": False},
    "WebhookSecret.secret": {"repr": False},
}

# All that a released model requires. Any other field of it gets a default, so that the client
# reads an older server's answer, and a program that builds the model itself keeps working.
REQUIRED = {
    "Activity": "id type status shot_id job_id created_at",
    "Attempt": "attempt seed",
    "CatalogEntry": "id name",
    "ChatMessage": "id role content created_at",
    "ChatReply": "reply tool_results",
    "Failure": "code message",
    "Generation": (
        "id status generation_type generation_strategy batch_size predictions version created_at"
    ),
    "ImageParams": "asset_gen_job_id asset_gen_job_status",
    "Job": "job_id status",
    "JobQueue": "max_concurrent_jobs running positions",
    "Media": "id status",
    "ModelConfig": "model",
    "ModelInfo": "id provider task_types default_for needs seeded draft",
    "ModelUsage": "model images failed",
    "NodeType": "type inputs required",
    "OrchestratedShot": "",
    "PendingBatch": "shot generation_id placeholder_job_ids",
    "Prediction": "id generation_id batch_index status model seed version",
    "QueuePosition": "job_id position concurrent",
    "Shot": "id project_id images image_count version selection_version",
    "ShotImage": "id image_url is_selected version image_params",
    "ShotJob": "id status generation_id",
    "ShotSubmission": "shot jobs",
    "Task": "task_id task_type generation_id batch_index seed result_upload_url lease_expires_at",
    "TaskInput": "role url",
    "TaskResult": "result_image_url seed",
    "ToolResult": "tool result",
    "Usage": (
        "since currency images estimated_cost models open_slots max_open_slots images_today "
        "daily_image_quota"
    ),
    "WebhookDelivery": "id status attempts created_at",
    "WebhookSecret": "secret created_at",
    "Workflow": "id name graph created_at updated_at",
}
