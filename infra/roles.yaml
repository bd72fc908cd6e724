# What each function may do, as `resource: [actions]`. Each gets a role with this and no more.
# The test suite fails on a call that is not granted here, and on a grant that no test uses.
#
#   table, index/<name>     the table, or one of its indexes
#   bucket, bucket/<x>/*    the bucket itself, or the keys under a prefix
#   queue/<logical id>      a queue
#   sockets                 posting to a socket, and closing one
#   cloudfront              the distribution in front of media/
functions:
  api:
    table: [GetItem, BatchGetItem, Query, PutItem, UpdateItem, DeleteItem, ConditionCheckItem]
    index/lists: [Query]
    # A presigned URL acts with its signer's permissions.
    bucket/uploads/*: [PutObject, DeleteObject]
    bucket/compute/*: [PutObject, DeleteObject]
    bucket/inputs/*: [GetObject, DeleteObject]
    bucket/media/*: [DeleteObject]
    bucket/originals/*: [GetObject, DeleteObject]
    bucket/masters/*: [GetObject, DeleteObject]
    bucket/exports/*: [DeleteObject]
    bucket/exports/answers/*: [PutObject]
    queue/TasksQueue: [SendMessage]
    queue/IngestQueue: [SendMessage]
    queue/WebhooksQueue: [SendMessage]
    sockets: [ManageConnections]

  worker:
    table: [GetItem, BatchGetItem, Query, PutItem, UpdateItem, DeleteItem, ConditionCheckItem]
    index/lists: [Query]
    bucket/compute/*: [GetObject, PutObject, DeleteObject]
    bucket/inputs/*: [GetObject, PutObject, DeleteObject]
    bucket/media/*: [GetObject, PutObject, DeleteObject]
    bucket/originals/*: [GetObject, DeleteObject]
    bucket/masters/*: [GetObject, PutObject, DeleteObject]
    bucket/exports/*: [DeleteObject]
    bucket/uploads/*: [DeleteObject]
    queue/TasksQueue: [SendMessage, ChangeMessageVisibility]
    queue/WebhooksQueue: [SendMessage]
    cloudfront: [CreateInvalidation]
    sockets: [ManageConnections]

  ingest:
    table: [GetItem, BatchGetItem, Query, PutItem, UpdateItem, DeleteItem, ConditionCheckItem]
    bucket/compute/*: [GetObject, DeleteObject]
    bucket/uploads/*: [GetObject, DeleteObject]
    bucket/originals/*: [GetObject, PutObject, DeleteObject]
    bucket/masters/*: [GetObject, PutObject, DeleteObject]
    bucket/exports/*: [DeleteObject]
    bucket/inputs/*: [GetObject, PutObject, DeleteObject]
    bucket/media/*: [GetObject, PutObject, DeleteObject]
    queue/TasksQueue: [SendMessage]
    queue/IngestQueue: [ChangeMessageVisibility]
    queue/WebhooksQueue: [SendMessage]
    sockets: [ManageConnections]

  # Either of these gives a result that has been paid for one more try at being ingested.
  dead_tasks: &last-chance
    table: [GetItem, BatchGetItem, Query, PutItem, UpdateItem, DeleteItem, ConditionCheckItem]
    bucket/compute/*: [GetObject, DeleteObject]
    bucket/media/*: [GetObject, PutObject, DeleteObject]
    bucket/inputs/*: [GetObject, DeleteObject]
    bucket/originals/*: [GetObject, DeleteObject]
    bucket/masters/*: [GetObject, PutObject, DeleteObject]
    bucket/uploads/*: [DeleteObject]
    queue/TasksQueue: [SendMessage]
    queue/WebhooksQueue: [SendMessage]
    sockets: [ManageConnections]

  # It also finishes the deletion of media.
  dead_ingest:
    <<: *last-chance
    bucket/exports/*: [DeleteObject]

  renditions:
    table: [GetItem, UpdateItem]
    bucket/media/*: [GetObject, PutObject, DeleteObject]
    bucket/exports/*: [GetObject, PutObject, DeleteObject]
    bucket/originals/*: [GetObject]
    bucket/masters/*: [GetObject]

  webhooks:
    table: [GetItem, PutItem]
    queue/WebhooksQueue: [SendMessage, ChangeMessageVisibility]

  sweeper:
    table: [UpdateItem]
    index/due: [Query]
    queue/TasksQueue: [SendMessage]
    queue/IngestQueue: [SendMessage]
    queue/WebhooksQueue: [SendMessage]

  socket_connect:
    table: [GetItem, PutItem, DeleteItem, ConditionCheckItem]

  socket_message:
    table: [GetItem, BatchGetItem, Query, PutItem, UpdateItem, DeleteItem, ConditionCheckItem]
    queue/TasksQueue: [SendMessage]
    sockets: [ManageConnections]

  socket_disconnect:
    table: [GetItem, DeleteItem]

# Grants that no handler's call on the local stack can show.
unobserved:
  - reason: Lambda writes a function's output to the function's own log group.
    functions: all
    grants: {logs: [CreateLogStream, PutLogEvents]}
  - reason: Lambda polls the queue that starts a function with that function's role.
    functions: [worker, ingest, dead_tasks, dead_ingest, webhooks]
    grants: {source-queue: [ReceiveMessage, DeleteMessage, GetQueueAttributes]}
  - reason: >-
      Without it S3 answers 403 for a missing key, and the handlers rely on 404. A deletion also
      finds its media's exports with it.
    functions: [api, worker, ingest, dead_tasks, dead_ingest, renditions]
    grants: {bucket: [ListBucket]}
  - reason: The local stack takes provider keys from the environment, not from Parameter Store.
    functions: [api, worker, socket_message]
    grants: {secrets: [GetParameters]}
  - reason: Bedrock has a client of its own. These are granted only where its region is set.
    functions: [api, worker]
    grants: {bedrock-models: [InvokeModel], bedrock-profiles: [InvokeModel]}
  - reason: >-
      An account's first call to a third party's model subscribes it, as the caller. Only Bedrock
      can use these, and only where its region is set.
    functions: [api, worker]
    grants: {bedrock-subscriptions: [Subscribe, ViewSubscriptions]}
