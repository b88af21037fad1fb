// What is used of Azure's libraries. The build makes this file a bundle of its own, which is loaded on demand.
export { createDefaultHttpClient } from '@azure/core-rest-pipeline';
export { ClientSecretCredential, DefaultAzureCredential } from '@azure/identity';
export { BlobServiceClient, newPipeline, StorageSharedKeyCredential } from '@azure/storage-blob';
